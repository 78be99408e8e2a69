
-- The function of a rollup needs a grant to PUBLIC that REVOKE ALL and pg_restore --no-acl remove.
-- src/rollup/read/grant.c says why it is safe to put back.
CREATE FUNCTION hc_rollup_regrant()
RETURNS event_trigger AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_rollup_regrant IS 'internal: keeps the function of a rollup usable by its readers';

CREATE EVENT TRIGGER hc_rollup_regrant ON ddl_command_end
WHEN TAG IN ('GRANT', 'REVOKE') EXECUTE FUNCTION hc_rollup_regrant();
COMMENT ON EVENT TRIGGER hc_rollup_regrant IS 'keeps the function of a rollup usable by its readers';

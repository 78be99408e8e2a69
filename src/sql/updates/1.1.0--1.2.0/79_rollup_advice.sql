-- What hc_rollup_advise does for a table, this does for the sources that are polled.
CREATE EVENT TRIGGER hc_rollup_advise_polled ON ddl_command_start
WHEN TAG IN ('DROP VIEW', 'DROP MATERIALIZED VIEW', 'DROP FOREIGN TABLE') EXECUTE FUNCTION hc_rollup_advise();
COMMENT ON EVENT TRIGGER hc_rollup_advise_polled IS 'says what to do when a rollup blocks the drop of a polled source';

-- Streams: tables that hand their rows to rollups, and keep none.  See src/rollup/sources/stream.

CREATE FUNCTION hc_stream_handler(internal)
RETURNS table_am_handler AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION hc_stream_handler IS 'internal: the handler of the access method hc_stream';

CREATE ACCESS METHOD hc_stream TYPE TABLE HANDLER hc_stream_handler;
COMMENT ON ACCESS METHOD hc_stream IS 'a table that feeds its rollups and stores no rows';

CREATE FUNCTION hc_stream_flush()
RETURNS trigger AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION hc_stream_flush IS 'internal: queues the rows of a statement on a stream';

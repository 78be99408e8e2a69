-- The text of the GCIDE dictionary, split at every character that is no ASCII letter and
-- lower-cased: 5,417,136 rows, 216,930 distinct, in its version 0.48.5 (later editions differ
-- slightly).  load.sh feeds them to standard input.
CREATE TABLE words (n bigint, key text);
\copy words FROM pstdin WITH (FREEZE)

-- The keys of zipf_10 in hex behind a common prefix of 33 bytes: 10,000,000 rows.
CREATE TABLE urls AS
SELECT n, 'https://www.example.com/articles/' || to_hex(key) AS key FROM zipf_10;


-- New columns do not try to compress their sketches.  Existing columns keep their own setting.

ALTER TYPE sketch SET (STORAGE = external);

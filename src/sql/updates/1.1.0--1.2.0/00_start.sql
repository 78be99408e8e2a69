-- From 1.1.0 to 1.2.0.
--
-- Users' views, defaults, indexes and grants depend on the released objects, so this script alters
-- those in place and drops none that can be depended on.

\echo Use "ALTER EXTENSION sketch UPDATE TO '1.2.0'" to load this file. \quit

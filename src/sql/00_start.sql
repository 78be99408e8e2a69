-- The extension sketch.

\echo Use "CREATE EXTENSION sketch" to load this file. \quit

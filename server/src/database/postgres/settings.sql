-- A wait for a lock ends early and is tried again, so that it is told apart from slow work.
-- Compiling a plan just in time cannot be cancelled.
SELECT set_config(name, setting, {is_local})
FROM (VALUES
  ('search_path', {path}),
  ('statement_timeout', '{millis}'),
  ('idle_in_transaction_session_timeout', '{millis}'),
  ('lock_timeout', '1500'),
  ('default_transaction_read_only', 'on'),
  ('jit', 'off'),
  ('TimeZone', 'UTC'),
  ('DateStyle', 'ISO, MDY'),
  ('IntervalStyle', 'postgres'),
  ('extra_float_digits', '3'),
  ('bytea_output', 'hex'),
  ('standard_conforming_strings', 'on'),
  ('transform_null_equals', 'off'),
  ('client_min_messages', 'error'),
  ('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'))
) AS pinned (name, setting)

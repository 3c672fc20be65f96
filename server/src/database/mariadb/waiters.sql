-- Only the PROCESS privilege shows who waits for whom. So a session counts as waiting if the server
-- has some wait for a row lock, and the session's statement on this database has taken a while.
SELECT 1 FROM information_schema.processlist
WHERE id NOT IN (?, CONNECTION_ID()) AND db = DATABASE() AND command <> 'Sleep' AND time_ms > 50
  AND EXISTS (
    SELECT 1 FROM information_schema.global_status
    WHERE variable_name = 'INNODB_ROW_LOCK_CURRENT_WAITS' AND variable_value > 0
  )

-- node, id, now, and the month and line that it was metered under
-- Undoes an attempt that has been settled in another store. It writes no CDR, and none can follow.
local id, terms = ARGV[2], {month = ARGV[4], line = ARGV[5]}
local held = redis.call('HGETALL', attempt_key(id))
if #held == 0 then return end
for i = 1, #held, 2 do
  local name, value = held[i], held[i + 1]
  if name == 'ticks' then add('live', terms, -value) end
  if name == 'included' then add('allowance', terms, -value) end
end
remove_attempt(ARGV[1], id, held)
redis.call('ZADD', P .. 'settled', ARGV[3], id)
redis.call('SADD', P .. 'settled:earlier', id)

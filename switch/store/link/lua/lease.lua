-- node, now, how long to remember a settlement, how many of its attempts the node knows to have been taken,
-- whether it takes calls, its wall clock less its monotonic one, its report
-- Returns: how many attempts were taken; if that is news, those that are recovered and those that are closed;
-- for each other node its name, last renewal, whether it is leaving, whether it has calls, and its clock.
local node, now = ARGV[1], tonumber(ARGV[2])
redis.call('ZADD', P .. 'nodes', now, node)
redis.call('HSET', P .. 'clocks', node, ARGV[6])
redis.call('HSET', P .. 'reports', node, ARGV[7])
if ARGV[5] == '1' then
  local day = P .. 'uptime:' .. string.format('%d', math.floor(now / 86400000))
  redis.call('SETBIT', day, math.floor(now % 86400000 / 1000), 1)
  redis.call('HDEL', P .. 'leaving', node)
else
  redis.call('HSETNX', P .. 'leaving', node, 'draining')
end

local taken, recovered, closed = redis.call('SCARD', P .. 'taken:' .. node), {}, {}
if taken ~= tonumber(ARGV[4]) then
  for _, id in ipairs(redis.call('SMEMBERS', P .. 'taken:' .. node)) do
    table.insert(redis.call('HEXISTS', attempt_key(id), 'dialogs') == 1 and recovered or closed, id)
  end
end

local nodes, others = redis.call('ZRANGE', P .. 'nodes', 0, -1, 'WITHSCORES'), {}
for i = 1, #nodes, 2 do
  local other = nodes[i]
  if other ~= node then
    local leaving, clock = redis.call('HGET', P .. 'leaving', other), redis.call('HGET', P .. 'clocks', other)
    others[#others + 1] = {other, nodes[i + 1], leaving, redis.call('EXISTS', owned_key(other)), clock}
  end
end
-- A repeat of a settlement is sent before its node's next renewal, so the oldest lease bounds what to keep.
local oldest = redis.call('ZRANGE', P .. 'nodes', 0, 0, 'WITHSCORES')[2]
local horizon = string.format('%.0f', oldest - ARGV[3])
if redis.call('ZREMRANGEBYSCORE', P .. 'settled', '-inf', horizon) > 0 then
  redis.call('SET', P .. 'settled:forgotten', horizon)
end
return {taken, recovered, closed, others}

-- node, whether this is the last page, then ids that the node has just taken
-- Returns for each: its call, record, state, when it was last known to be alive, how often it was taken.
local node, found = ARGV[1], {}
local alive = redis.call('HGET', P .. 'inherited', node) or redis.call('ZSCORE', P .. 'nodes', node)
for i = 3, #ARGV do
  local key = attempt_key(ARGV[i])
  local stored = redis.call('HMGET', key, 'record', 'dialogs')
  if stored[1] then
    redis.call('HSETNX', key, 'alive', alive)
    local call = string.match(stored[1], '"call":"(%x+)"')
    found[#found + 1] = {call, stored[1], stored[2], redis.call('HGET', key, 'alive'), redis.call('HINCRBY', key, 'takes', 1)}
  else
    redis.call('SREM', owned_key(node), ARGV[i])
  end
end
if ARGV[2] == '1' then redis.call('HDEL', P .. 'inherited', node) end
return found

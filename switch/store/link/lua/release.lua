-- node, id, role
local id, role = ARGV[2], ARGV[3]
local key = redis.call('HGET', attempt_key(id), 'claim:' .. role)
if key and owns(ARGV[1], id) then
  redis.call('SREM', key, id .. ':' .. role)
  redis.call('HDEL', attempt_key(id), 'claim:' .. role)
end

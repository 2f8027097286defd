-- node, id, now, record, then role, key and limit for each claim
-- Returns the position of the first claim that did not fit, or 0. The claims before it are kept.
local node, id, now = ARGV[1], ARGV[2], ARGV[3]
if is_over(node, id) then return 0 end
redis.call('SADD', owned_key(node), id)
redis.call('ZADD', P .. 'nodes', 'NX', now, node)
local fields, refused = {'record', ARGV[4]}, 0
for i = 5, #ARGV, 3 do
  local role, key = ARGV[i], ARGV[i + 1]
  if not fits(id, role, key, tonumber(ARGV[i + 2])) then
    refused = (i - 2) / 3
    break
  elseif role ~= 'credit' then
    redis.call('SADD', P .. key, id .. ':' .. role)
    fields[#fields + 1], fields[#fields + 2] = 'claim:' .. role, P .. key
  end
end
redis.call('HSET', attempt_key(id), unpack(fields))
return refused

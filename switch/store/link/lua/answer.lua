-- node, id, record, state of the call, terms if it is metered, time
local id = ARGV[2]
if not owns(ARGV[1], id) then return end
redis.call('HSET', attempt_key(id), 'record', ARGV[3], 'dialogs', ARGV[4])
-- The call was let in below the limit, so its first unit is never refused.
if ARGV[5] ~= '' then meter(id, cjson.decode(ARGV[5]), 1, ARGV[6], false) end

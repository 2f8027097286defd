-- node, id, state of the call if this is its first attempt. Both ends have been heard from.
if not owns(ARGV[1], ARGV[2]) then return end
redis.call('HSET', attempt_key(ARGV[2]), 'dialogs', ARGV[3])
redis.call('HDEL', attempt_key(ARGV[2]), 'alive', 'takes')

-- node, now
if redis.call('EXISTS', owned_key(ARGV[1])) == 0 then
  forget_node(ARGV[1])
else
  redis.call('ZADD', P .. 'nodes', ARGV[2], ARGV[1])
  redis.call('HSET', P .. 'leaving', ARGV[1], 'gone')
end

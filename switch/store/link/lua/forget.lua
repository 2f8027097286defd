-- a dead node with no calls, its last renewal
if redis.call('ZSCORE', P .. 'nodes', ARGV[1]) == ARGV[2] and redis.call('EXISTS', owned_key(ARGV[1])) == 0 then
  forget_node(ARGV[1])
end

-- node, the dead node, its last renewal
-- Moves all of its attempts at once, so that no call is split between two heirs. Returns their ids.
local node, dead = ARGV[1], ARGV[2]
local taken = P .. 'taken:' .. dead
if redis.call('ZSCORE', P .. 'nodes', dead) == ARGV[3] then
  -- A node that died while it was taking over never saw those calls alive.
  local alive = math.min(ARGV[3], redis.call('HGET', P .. 'inherited', dead) or ARGV[3])
  redis.call('HSET', P .. 'inherited', node, string.format('%.0f', alive))
  redis.call('SUNIONSTORE', taken, taken, owned_key(dead))
  redis.call('EXPIRE', taken, 7 * 86400)
  redis.call('SUNIONSTORE', owned_key(node), owned_key(node), owned_key(dead))
  redis.call('ZADD', P .. 'nodes', 'NX', ARGV[3], node)
  redis.call('DEL', owned_key(dead))
  forget_node(dead)
end
return redis.call('SINTER', taken, owned_key(node))

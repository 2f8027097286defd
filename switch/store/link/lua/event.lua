-- now, id, then the event's other names and values
if redis.call('ZADD', P .. 'settled', 'NX', ARGV[1], ARGV[2]) == 1 then
  redis.call('XADD', P .. 'events', '*', 'id', unpack(ARGV, 2))
end

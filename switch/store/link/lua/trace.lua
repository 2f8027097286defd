-- a call or a line, the message, now, then the lines that the call is listed under
local key, day = P .. 'trace:' .. ARGV[1], 86400
if redis.call('RPUSH', key, ARGV[2]) > 1000 then redis.call('LTRIM', key, -1000, -1) end
redis.call('EXPIRE', key, day)
for i = 4, #ARGV do
  local listed = P .. 'traced:' .. ARGV[i]
  redis.call('ZADD', listed, 'NX', ARGV[3], ARGV[1])
  redis.call('ZREMRANGEBYSCORE', listed, '-inf', string.format('%.0f', ARGV[3] - day * 1000))
  redis.call('EXPIRE', listed, day)
end

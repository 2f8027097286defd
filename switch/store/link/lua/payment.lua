-- month, line, amount in 0.01 Ft, reference, time
-- Returns 0 if a payment with this reference has been recorded before.
local month, line, amount, reference, at = unpack(ARGV)
if redis.call('SISMEMBER', P .. 'payment-references', reference) == 1 then return 0 end
redis.call('XADD', P .. 'events', '*', 'id', 'payment:' .. reference, 'type', 'payment', 'line', line, 'at', at,
  'amount', forints(tonumber(amount)), 'reference', reference)
redis.call('SADD', P .. 'payment-references', reference)
redis.call('HSET', P .. 'payments:' .. month, reference, cjson.encode({line, amount, at}))
redis.call('HINCRBY', P .. 'paid:' .. month, line, amount)
local limit, told = string.match(redis.call('HGET', P .. 'noticed:' .. month, line) or '', '(%d+):(%d+)')
if limit then
  local level = math.min(tonumber(told), level_of(balance(month, line), tonumber(limit)))
  redis.call('HSET', P .. 'noticed:' .. month, line, limit .. ':' .. level)
end
return 1

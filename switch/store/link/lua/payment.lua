-- month, line, amount in hundredths, reference, time
-- Returns 0 if a payment with this reference has been recorded before.
local month, line, amount, reference, at = unpack(ARGV)
if redis.call('SISMEMBER', P .. 'payment-references', reference) == 1 then return 0 end
redis.call('XADD', P .. 'events', '*', 'id', 'payment:' .. reference, 'type', 'payment', 'line', line, 'at', at,
  'amount', amount % 1 == 0 and money(amount, 2) or money(whole(amount * 100), 4), 'reference', reference)
redis.call('SADD', P .. 'payment-references', reference)
redis.call('HSET', P .. 'payments:' .. month, reference, cjson.encode({line, amount, at}))
add('paid', {month = month, line = line}, tonumber(amount))
local limit, told = string.match(redis.call('HGET', P .. 'noticed:' .. month, line) or '', '(%d+):(%d+)')
if limit then
  local level = math.min(tonumber(told), level_of(balance(month, line), tonumber(limit)))
  redis.call('HSET', P .. 'noticed:' .. month, line, limit .. ':' .. level)
end
return 1

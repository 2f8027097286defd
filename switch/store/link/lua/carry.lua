-- month, a line's old number, its new one
-- What a number has spent and used stays with it, because the audit holds those totals against its CDRs. The
-- totals `carried` and `carried_allowance` count beside them, for the limit and the allowance.
local month, old, new = unpack(ARGV)
local function total(name) return tonumber(redis.call('HGET', P .. name .. ':' .. month, old)) or 0 end
local function carry(name, amount)
  add(name, {month = month, line = new}, amount)
  add(name, {month = month, line = old}, -amount)
end
carry('carried', total('spend') - total('paid') + total('carried'))
carry('carried_allowance', total('allowance') + total('carried_allowance'))
local noticed = redis.call('HGET', P .. 'noticed:' .. month, old)
if noticed then redis.call('HSET', P .. 'noticed:' .. month, new, noticed) end

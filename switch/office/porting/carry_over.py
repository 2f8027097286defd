"""Handing a line's month on to its new number.

What a number has spent and used stays with it, because the audit holds those totals against its CDRs. The
hashes `carried:YYYY-MM` and `carried_allowance:YYYY-MM` count beside them, for the limit and the allowance.
"""

CARRY_OVER = """#!lua
local prefix, month, old, new = unpack(ARGV)
local function key(name) return prefix .. name .. ':' .. month end
local function total(name) return tonumber(redis.call('HGET', key(name), old)) or 0 end
local function carry(name, amount)
  if amount == 0 then return end
  redis.call('HINCRBY', key(name), new, string.format('%.0f', amount))
  redis.call('HINCRBY', key(name), old, string.format('%.0f', -amount))
end
carry('carried', total('spend') - total('paid') + total('carried'))
carry('carried_allowance', total('allowance') + total('carried_allowance'))
local noticed = redis.call('HGET', key('noticed'), old)
if noticed then redis.call('HSET', key('noticed'), new, noticed) end
"""

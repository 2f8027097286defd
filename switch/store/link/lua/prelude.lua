#!lua
-- The line above makes a full server refuse a script before it starts, never half way through.
local P = 'softswitch:'

local function attempt_key(id) return P .. 'attempt:' .. id end
local function owned_key(node) return P .. 'owned:' .. node end
local function owns(node, id) return redis.call('SISMEMBER', owned_key(node), id) == 1 end

local function forget_node(node)
  redis.call('ZREM', P .. 'nodes', node)
  for _, name in ipairs({'leaving', 'inherited', 'clocks', 'reports'}) do redis.call('HDEL', P .. name, node) end
end

-- Settled already, or taken over by another node while this one was thought dead.
local function is_over(node, id)
  return redis.call('ZSCORE', P .. 'settled', id) or redis.call('SISMEMBER', P .. 'taken:' .. node, id) == 1
end

-- Frees its places, and removes it. `held` is its hash, as HGETALL gives it.
local function remove_attempt(node, id, held)
  for i = 1, #held, 2 do
    if string.sub(held[i], 1, 6) == 'claim:' then redis.call('SREM', held[i + 1], id .. ':' .. string.sub(held[i], 7)) end
  end
  redis.call('DEL', attempt_key(id))
  redis.call('SREM', owned_key(node), id)
end

-- Tells the running switches to read these numbers of a table again. `origin` already has them.
local function announce(key, numbers, origin)
  redis.call('XADD', P .. 'changes', 'MAXLEN', '~', 100000, '*', 'table', key, 'numbers', numbers, 'origin', origin)
end

-- An empty text removes the row.
local function put_row(origin, key, name, text)
  if text == '' then redis.call('HDEL', key, name) else redis.call('HSET', key, name, text) end
  announce(key, name, origin)
end

-- Money is as in ledger/amounts.py: a total is in hundredths of the currency, a live one in sixtieths of those, and
-- each has up to two decimals. A limit is in whole hundredths, and -1 is none.
local function whole(number) return math.floor(number + 0.5) end

-- In hundredths of a sixtieth, so that it is an integer, which a double holds exactly.
local function balance(month, line)
  local function total(name) return whole((redis.call('HGET', P .. name .. ':' .. month, line) or 0) * 100) end
  return (total('spend') + total('carried') - total('paid')) * 60 + total('live')
end

local function level_of(spent, limit) return spent >= limit * 6000 and 100 or spent >= limit * 4800 and 80 or 0 end

-- The role `credit` holds nothing: its key is a month and a line, whose balance must be below the limit.
local function fits(id, role, key, limit)
  if limit < 0 then return true end
  if role == 'credit' then return level_of(balance(string.match(key, '(.*):(.*)')), limit) < 100 end
  return redis.call('SCARD', P .. key) < limit or redis.call('SISMEMBER', P .. key, id .. ':' .. role) == 1
end

local function add(name, terms, amount)
  if amount == 0 then return end
  local key = P .. name .. ':' .. terms.month
  local total = amount % 1 == 0 and redis.pcall('HINCRBY', key, terms.line, string.format('%.0f', amount))
  if type(total) ~= 'number' then
    -- One of them has decimals. Writing the sum to two of them takes away the double's error.
    local text = string.format('%.2f', (redis.call('HGET', key, terms.line) or 0) + amount)
    total = tonumber(text)
    redis.call('HSET', key, terms.line, (string.gsub(text, '%.00$', '')))
  end
  if total == 0 then redis.call('HDEL', key, terms.line) end
end

-- Of a whole number of steps, each the last of these decimals.
local function money(steps, decimals)
  local digits = string.format('%0' .. decimals + 1 .. '.0f', steps)
  if decimals == 0 then return digits end
  return string.sub(digits, 1, -decimals - 1) .. '.' .. string.sub(digits, -decimals)
end

-- Each notice goes out once, until a payment or another limit makes it new again.
local function notify(terms, at)
  if terms.limit < 0 then return end
  local spent, decimals = balance(terms.month, terms.line), math.max(2, terms.decimals or 2)
  local level = level_of(spent, terms.limit)
  if level == 0 then return end
  local key, month, line = P .. 'noticed:' .. terms.month, terms.month, terms.line
  local limit, told = string.match(redis.call('HGET', key, line) or '', '(%d+):(%d+)')
  told = tonumber(limit) == terms.limit and tonumber(told) or 0
  if level <= told then return end
  local paid = redis.call('HGET', P .. 'paid:' .. month, line) or '0'
  for _, notice in ipairs({{80, 'spending_warning'}, {100, 'spending_limit'}}) do
    if told < notice[1] and notice[1] <= level then
      redis.call('XADD', P .. 'events', '*', 'id', table.concat({notice[2], line, month, terms.limit, paid}, ':'),
        'type', notice[2], 'line', line, 'at', at, 'month', month,
        'balance', money(math.floor(spent / (60 * 10 ^ (4 - decimals))), decimals), 'limit', money(terms.limit, 2))
    end
  end
  redis.call('HSET', key, line, string.format('%d:%d', terms.limit, level))
end

-- What a call has been metered so far, and what it comes to at `units`: Quote.charge, with the allowance shared.
local function price(id, terms, units)
  local call, first_ms, first_price, unit_ms, unit_price = unpack(terms.meter)
  local stored = redis.call('HMGET', attempt_key(id), 'units', 'ticks', 'included')
  local old = {units = tonumber(stored[1]) or 0, ticks = tonumber(stored[2]) or 0, included = tonumber(stored[3]) or 0}
  local new, free = {units = units, included = 0}, 0
  if terms.allowance > 0 then
    local used = tonumber(redis.call('HGET', P .. 'allowance:' .. terms.month, terms.line)) or 0
    used = used + (tonumber(redis.call('HGET', P .. 'carried_allowance:' .. terms.month, terms.line)) or 0)
    local left_ms = (math.max(0, terms.allowance - used) + old.included) * 1000
    free = math.min(units, left_ms >= first_ms and 1 + math.floor((left_ms - first_ms) / unit_ms) or 0)
    new.included = free > 0 and math.ceil((first_ms + (free - 1) * unit_ms) / 1000) or 0
  end
  local function cost(fee, first, unit)
    if units == 0 then return 0 end
    return free > 0 and fee + (units - free) * unit or fee + first + (units - 1) * unit
  end
  -- The exact cost is whole sixtieths and billionths of one. Apart, neither outgrows a double.
  local rest = terms.rests and cost(unpack(terms.rests)) or 0
  new.sixtieths, new.rest = cost(call, first_price, unit_price) + math.floor(rest / 1e9), rest % 1e9
  new.ticks = new.sixtieths + math.floor(new.rest / 1e7) / 100
  return old, new
end

-- Counts a live call's units. False if `enforce` is set and they would cost more on a spent limit.
local function meter(id, terms, units, at, enforce)
  local old, new = price(id, terms, units)
  if units <= old.units then return true end
  if enforce and new.ticks > old.ticks and level_of(balance(terms.month, terms.line), terms.limit) == 100 then
    redis.call('HSET', attempt_key(id), 'cut', 1)
    return false
  end
  redis.call('HSET', attempt_key(id), 'units', units, 'ticks', new.ticks, 'included', new.included)
  add('live', terms, new.ticks - old.ticks)
  add('allowance', terms, new.included - old.included)
  notify(terms, at)
  return true
end

-- node, id, now, time, terms if anything is charged, outcome, the outcome if the meter has cut the call.
-- An outcome is a JSON array: the charge in hundredths, the units, then the CDR's names and values.
-- Writes the CDR, the debit and the release together. Returns the charge in ten-thousandths, or nothing for a repeat.

-- Half up, to a whole number of the last decimal: _charge in rating/quote.py.
local function rounded(cost, decimals)
  if decimals <= 2 then
    local step = 60 * 10 ^ (2 - decimals)
    return math.floor((cost.sixtieths + step / 2) / step)
  end
  local parts = 10 ^ (decimals - 2)
  local step, rest = 60e9 / parts, cost.sixtieths % 60 * 1e9 + cost.rest
  return math.floor(cost.sixtieths / 60) * parts + math.floor((rest + step / 2) / step)
end

-- In two parts, as the whole product could outgrow a double.
local function net_of(gross, vat_percent)
  local with_vat = 1e5 + whole(vat_percent * 1000)
  return math.floor(gross / with_vat) * 1e5 + math.floor((gross % with_vat * 2e5 + with_vat) / (2 * with_vat))
end

local node, id = ARGV[1], ARGV[2]
if is_over(node, id) then return end
local held = redis.call('HGETALL', attempt_key(id))
if #held == 0 then
  local now = tonumber(ARGV[3])
  if now <= tonumber(redis.call('HGET', P .. 'identity', 'since') or 0) then
    -- It ended before this store took over from another, and the archive has said which of those it has.
    if redis.call('SADD', P .. 'settled:earlier', id) == 0 then return end
  elseif ARGV[5] ~= '' and now <= tonumber(redis.call('GET', P .. 'settled:forgotten') or 0) then
    -- A dead node's journal may repeat a settlement that is forgotten by now. A charged call was admitted, though.
    return
  end
end
local cut = ARGV[7] ~= '' and redis.call('HEXISTS', attempt_key(id), 'cut') == 1
local outcome = cjson.decode(cut and ARGV[7] or ARGV[6])
local charge, terms, old, new = tonumber(outcome[1]), ARGV[5] ~= '' and cjson.decode(ARGV[5])
if terms then old, new = price(id, terms, outcome[2]) end
if terms and new.included > 0 then
  -- Only here is it known how much of the allowance this call has got.
  local decimals = terms.decimals or 2
  local gross = rounded(new, decimals)
  local net = net_of(gross, terms.vat)
  charge = decimals <= 2 and gross * 10 ^ (2 - decimals) or gross / 10 ^ (decimals - 2)
  local final = {
    charge = money(gross, decimals), net = money(net, decimals), vat = money(gross - net, decimals),
    allowance_seconds = new.included,
  }
  for i = 3, #outcome, 2 do outcome[i + 1] = final[outcome[i]] or outcome[i + 1] end
end
-- Redis does not roll back, so the write that could fail comes first.
redis.call('XADD', P .. 'cdr', '*', unpack(outcome, 3))
redis.call('ZADD', P .. 'settled', ARGV[3], id)
if terms then
  add('spend', terms, charge)
  add('live', terms, -old.ticks)
  add('allowance', terms, new.included - old.included)
  notify(terms, ARGV[4])
end
if #held > 0 then remove_attempt(node, id, held) end
return whole(charge * 100)

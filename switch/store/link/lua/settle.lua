-- node, id, now, time, terms if anything is charged, outcome, the outcome if the meter has cut the call.
-- An outcome is a JSON array: the charge in 0.01 Ft, the units, then the CDR's names and values.
-- Writes the CDR, the debit and the release together. Returns the charge, or nothing for a repeat.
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
local charge, terms, old, new = outcome[1], ARGV[5] ~= '' and cjson.decode(ARGV[5])
if terms then old, new = price(id, terms, outcome[2]) end
if terms and new.included > 0 then
  -- Only here is it known how much of the allowance this call has got.
  charge = math.floor((new.ticks + 30) / 60)
  local net = math.floor((200 * charge + 100 + terms.vat) / (200 + 2 * terms.vat))
  local final = {charge = forints(charge), net = forints(net), vat = forints(charge - net), allowance_seconds = new.included}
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
return charge

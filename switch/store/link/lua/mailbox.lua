-- node, line, action, message id; for a deposit also the message, its audio and the quota
-- Returns the mailbox if it has changed.
local line, action, id = ARGV[2], ARGV[3], ARGV[4]
local messages, position = cjson.decode(redis.call('HGET', P .. 'mailboxes', line) or '[]')
for i, message in ipairs(messages) do
  if message.id == id then position = i end
end
-- Callers who were all let in below the quota keep their messages, up to twice it.
if action == 'deposit' and not position and #messages < 2 * ARGV[7] then
  redis.call('SET', P .. 'recording:' .. id, ARGV[6])
  table.insert(messages, cjson.decode(ARGV[5]))
elseif action == 'hear' and position and not messages[position].heard then
  messages[position].heard = true
elseif action == 'delete' and position then
  redis.call('DEL', P .. 'recording:' .. id)
  table.remove(messages, position)
else
  return
end
local text = #messages > 0 and cjson.encode(messages) or ''
put_row(ARGV[1], P .. 'mailboxes', line, text)
return text

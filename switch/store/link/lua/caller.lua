-- line, number. Whether a call that shows this number is ringing the line or talking to it, on any node.
for _, member in ipairs(redis.call('SMEMBERS', P .. 'channels:' .. ARGV[1])) do
  local id = string.match(member, '^(.*):callee$')
  local record = id and redis.call('HGET', attempt_key(id), 'record')
  if record then
    local attempt = cjson.decode(record)
    if attempt.caller == ARGV[2] and not attempt.withheld then return 1 end
  end
end
return 0

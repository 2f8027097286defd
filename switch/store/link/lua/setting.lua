-- number, name, value. An empty value removes the setting.
local stored = redis.call('HGET', P .. 'settings', ARGV[1])
local settings = stored and cjson.decode(stored) or {}
settings[ARGV[2]] = ARGV[3] ~= '' and ARGV[3] or nil
put_row('', P .. 'settings', ARGV[1], next(settings) and cjson.encode(settings) or '')

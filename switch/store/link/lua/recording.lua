-- message id
return redis.call('GET', P .. 'recording:' .. ARGV[1])

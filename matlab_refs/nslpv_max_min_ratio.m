function ratio = nslpv_max_min_ratio(v)
%NSLPV_MAX_MIN_RATIO Definition 16 of Farhood and Dullerud (2007).
%   The first value, times each local maximum over the local minimum before it. The first value
%   is never a maximum, and the last is never a minimum.
v = v(:);
if isempty(v) || ~all(v > 0)
    error('nslpv:input', 'The sequence must have values, all positive.');
end
v = v([true; diff(v) ~= 0]);
rising = diff(v) > 0;
minima = v([rising; false] & ~[false; rising]);
maxima = v([false; rising] & ~[rising; false]);
ratio = v(1) * prod(maxima ./ minima);
end

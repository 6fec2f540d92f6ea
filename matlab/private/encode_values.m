function parts = encode_values(values)
%ENCODE_VALUES   A row of real numeric arrays for VALUES. bridge/values.py gives the format.

% Most values are plain real matrices, each its own one part. A loop over them is slow in Octave.
plain = cellfun('isclass', values, 'double') & cellfun('isreal', values) & ...
        cellfun('ndims', values) == 2 & ~cellfun(@issparse, values);
kinds = zeros(3, numel(values));
kinds(2:3, plain) = [cellfun('size', values(plain), 1); cellfun('size', values(plain), 2)];
parts = cell(1, numel(values));
parts(plain) = num2cell(cellfun(@full, values(plain), 'UniformOutput', false));
for i = find(~plain)
    value = values{i};
    if isa(value, 'string') && isscalar(value) && ~ismissing(value)
        value = char(value);
    end
    if ischar(value) && (isrow(value) || isempty(value))
        kinds(1, i) = 4;  % text
        parts{i} = {utf8(value)};
    elseif (isnumeric(value) || islogical(value)) && ismatrix(value) && ~isobject(value)
        kinds(:, i) = [2 * issparse(value) + ~isreal(value), size(value)];
        parts{i} = matrix_parts(value, ~isreal(value));
    else
        kinds(1, i) = 5;  % a value that is only described
        if isa(value, 'function_handle')
            kinds(1, i) = 10;
        end
        parts{i} = {utf8(describe(value))};
    end
end
parts = [{kinds}, parts{:}];
end

function parts = matrix_parts(value, is_complex)
parts = {};
if issparse(value)
    [i, j, value] = find(value);
    parts = {i, j};
else
    value = full(value);  % Octave has diagonal matrices and ranges
end
if islogical(value)
    parts{end + 1} = uint8(value);
elseif is_complex
    parts = [parts, {real(value), imag(value)}];
else
    parts{end + 1} = value;
end
end

function bytes = utf8(words)
if in_octave()
    bytes = uint8(words);
else
    bytes = unicode2native(words, 'UTF-8');
end
end

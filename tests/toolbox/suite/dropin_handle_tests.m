function tests = dropin_handle_tests()
%DROPIN_HANDLE_TESTS   LANSVD and RSVD_SVDS on functions, which the system transport cannot call.

tests = localfunctions();
if has(evalc('rsvd_status'), 'Transport: system')
    tests = {};
end
end

function y = product(A, x, mode)
assert(size(x, 2) == 1, 'Not one column.');
y = products(A, x, mode);
end

function Y = products(A, X, mode)
if strcmp(mode, 'transp')
    A = A';
end
Y = A * X;
end

function test_lansvd_with_two_handles()
restore = dropin(); %#ok<NASGU>
values = 0.7 .^ (0:39)';
for A = {made(120, 90, values), made(60, 100, values, 1i)}
    [m, n] = size(A{1});
    pair = {@(x) product(A{1}, x, 'notransp'), @(x) product(A{1}, x, 'transp'), m, n};
    near(lansvd(pair{:}), values(1:6));
    [U, S, V] = lansvd(pair{:}, 3, 'L', struct('p0', ones(m, 1)));
    triplets(A{1}, U, S, V, values(1:3));
    near(lansvd(pair{:}, 2, 'T', struct('minSingValue', 0.2)), values(1:6));
    [U, ~, V] = lansvd(pair{:}, 0);
    assert(isequal([size(U), size(V)], [m, 0, n, 0]));
end
end

function test_lansvd_with_names_and_an_eighth_argument()
restore = dropin(); %#ok<NASGU>
values = true_values(tril(ones(50)));
near(lansvd('cumsum', @(x) flipud(cumsum(flipud(x))), 50, 50, 3), values(1:3));
near(lansvd('times', 'times', 50, 50, 2, 'L', [], (1:50)'), [50; 49]);
end

function test_svds_with_a_handle()
values = 0.7 .^ (0:39)';
A = made(120, 90, values, 1i);
near(rsvd_svds(@(x, mode) product(A, x, mode), [120, 90]), values(1:6));
[U, S, V, flag] = rsvd_svds(@(X, mode) products(A, X, mode), [120, 90], 3, 'largest', ...
                            'Tolerance', 1e-9, 'Vectorized', true);
triplets(A, U, S, V, values(1:3));
assert(flag == 0);
end

function test_mistakes()
restore = dropin(); %#ok<NASGU>
same = @(x) x;
raises('usage', '(Afun,Atfun,m,n,', @() lansvd(same, same, 3));
raises('usage', '(Afun,Atfun,m,n,', @() lansvd(same, 3, 3, 2));
raises('usage', 'rsvd_svds(Afun,[m n],k)', @() rsvd_svds(same, 3));
raises('invalidMatrix', '(x,mode)', @() rsvd_svds(same, [3, 3], 1));
raises('invalidMatrix', '(x,mode)', @() rsvd_cur(same, 1, 'Size', [3, 3]));
raises('invalidOption', '''S'' needs a matrix', @() lansvd(same, same, 3, 3, 1, 'S'));
raises('invalidMatrix', '4 x 1', @() lansvd(same, same, 4, 3, 1));
raises('own', 'as it is', @() lansvd(same, @(x) fail(), 3, 3, 1));
near(lansvd(same, same, 3, 3, 1), 1);
end

function y = fail() %#ok<STOUT>
error('rsvdpack:own', 'It arrives as it is.');
end

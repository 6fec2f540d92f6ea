function tests = lansvd_tests()
%LANSVD_TESTS   The lansvd in dropin/, against SVD. It is on the path only for these tests.

tests = localfunctions();
end

function test_one_to_five_outputs()
restore = dropin(); %#ok<NASGU>
values = 0.9 .^ (0:119)';
A = made(150, 120, values);
near(lansvd(A), values(1:6));
[s, B] = lansvd(A, 4);
near(s, values(1:4));
assert(issparse(B));
near(true_values(B), s);
[U, S, V, bnd, j] = lansvd(A, 9, 'L');
triplets(A, U, S, V, values(1:9));
assert(j == 9 && isequal(size(bnd), [9, 1]));
assert(all(abs(diag(S) - values(1:9)) <= bnd + 1e-14) && all(bnd <= 1.5e-8 * diag(S)));
end

function test_every_kind_of_matrix()
restore = dropin(); %#ok<NASGU>
for A = {randn(300, 200), sprandn(200, 300, 0.05), complex(randn(90, 130), randn(90, 130)), ...
         1i * sprandn(150, 100, 0.1), ones(100, 90), zeros(5, 4), [1, 2, 3], 7}
    values = true_values(A{1});
    k = min(numel(values), 3);
    [U, S, V] = lansvd(A{1}, k, 'L');
    triplets(A{1}, U, S, V, values(1:k));
end
A = single(randn(200, 150));
values = true_values(double(A));
s = lansvd(A, 5);
assert(isa(s, 'single'));
near(s, values(1:5), 1e-5);
end

function test_from_no_triplets_to_all()
restore = dropin(); %#ok<NASGU>
A = randn(9, 4);
for sigma = 'LST'
    [U, S, V, bnd] = lansvd(A, 0, sigma);
    assert(isequal([size(U), size(S), size(V), size(bnd)], [9, 0, 0, 0, 4, 0, 0, 1]));
    near(lansvd(A, 4, sigma), true_values(A));
end
near(lansvd(A), true_values(A));
assert(isempty(lansvd(zeros(0, 4))));
end

function test_options()
restore = dropin(); %#ok<NASGU>
A = sprandn(900, 700, 0.01);
values = true_values(A);
unused = struct('p0', ones(900, 1), 'eta', 1e-12, 'delta', 1e-8, 'lanmax', 20, 'cgs', 1, ...
                'elr', 1, 'gamma', 0.7, 'waitbar', 0, 'increaseK', 10, 'own', {{@sin}});
for opts = {unused, [], struct(), struct([]), struct('tol', 0), struct('tol', [])}
    near(lansvd(A, 3, 'l', opts{1}), values(1:3));
end
[~, S, ~, bnd] = lansvd(A, 3, 'L', struct('tol', 1e-6));
near(diag(S), values(1:3), 1e-6);
assert(all(bnd <= 2.5e-4 * diag(S)) && any(bnd > 1.5e-8 * diag(S)));
end

function test_the_form_with_the_size()
restore = dropin(); %#ok<NASGU>
A = randn(30, 20);
values = true_values(A);
near(lansvd(A, 30, 20), values(1:6));
near(lansvd(A, 30, 20, 2, 'L', struct('tol', 1e-14)), values(1:2));
near(lansvd(A, 30, 20, 2, 'S', [], 'unused'), values(19:20));
end

function test_down_to_a_value()
restore = dropin(); %#ok<NASGU>
values = (100:-1:1)';
A = made(140, 100, values);
for wanted = [2, 70.5, 31; 40, 70.5, 40; 3, 500, 3; 0, 500, 1; 5, 0, 100]'
    [U, S, V] = lansvd(A, wanted(1), 'T', struct('minSingValue', wanted(2), 'increaseK', 10));
    triplets(A, U, S, V, values(1:wanted(3)));
end
near(lansvd(A, 2, 'L', struct('minSingValue', 70.5)), values(1:2));
end

function test_the_smallest()
restore = dropin(); %#ok<NASGU>
for A = {randn(90, 80), sprandn(60, 400, 0.2), made(700, 30, logspace(0, -9, 30), 1i)}
    values = true_values(A{1});
    [U, S, V] = lansvd(A{1}, 3, 'S');
    triplets(A{1}, U, S, V, values(end - 2:end));
end
raises('outOfMemory', 'Use svds', @() lansvd(sparse(1:3e5, 1:3e5, 1), 1, 'S'));
end

function test_mistakes()
restore = dropin(); %#ok<NASGU>
A = ones(9, 7);
raises('usage', '(A,k,sigma,opts)', @() lansvd());
raises('usage', '(A,k,sigma,opts)', @() lansvd(A, 2, 'L', [], 1));
raises('invalidMatrix', 'cell', @() lansvd({A}, 2));
raises('nonFinite', 'A(1,2)', @() lansvd([1, NaN; 3, 4], 1));
for sigma = 'LS'
    raises('invalidRank', 'k = 8 exceeds 7', @() lansvd(A, 8, sigma));
end
raises('invalidRank', 'k = 2.5', @() lansvd(A, 2.5));
raises('invalidRank', 'k = -1', @() lansvd(A, -1));
raises('invalidOption', '''L'', ''S'', ''T''', @() lansvd(A, 2, 'X'));
raises('invalidOption', '9 x 9, and A is 9 x 7', @() lansvd(A, 9, 9, 2));
raises('invalidOption', 'opts is not a single struct', @() lansvd(A, 2, 'L', 1e-8));
raises('invalidTolerance', 'opts.tol = -1', @() lansvd(A, 2, 'L', struct('tol', -1)));
raises('invalidOption', 'opts.minSingValue', @() lansvd(A, 2, 'T', struct('minSingValue', NaN)));
end

function test_the_example_in_the_help()
restore = dropin(); %#ok<NASGU>
example = regexp(fileread(which('lansvd')), '%   Example:(.*)%   See also', 'tokens', 'once');
assert(has(example{1}, 'assert'));
evalc(strrep(example{1}, [newline(), '%'], newline()));
end

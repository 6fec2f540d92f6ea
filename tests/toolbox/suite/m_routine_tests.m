function tests = m_routine_tests()
%M_ROUTINE_TESTS   The original's five .m routines, and the errors that point to other functions.

tests = localfunctions();
end

function test_the_three_versions_and_the_order_of_their_values()
values = 0.5 .^ (0:59)';
for unit = [0, 1i]
    A = made(90, 60, values, unit);
    for call = {@rsvd_version1, 10, 7:-1:1; @rsvd_version2, 10, 1:7; @rsvd_version3, 5, 7:-1:1}'
        [U, S, V] = call{1}(A, 7, call{2}, 2, 1);
        triplets(A, U, S, V, values(call{3}));
    end
end
[~, S] = rsvd_version3(A, 60, 7, 1, 1);
near(diag(S), flipud(values));
end

function test_version3_samples_a_whole_block_past_k()
% Without power iterations, the values are right only if the samples span the range.
values = linspace(2, 1, 13)';
[~, S] = rsvd_version3(made(80, 70, values(1:12)), 7, 4, 0, 1);
near(diag(S), values(7:-1:1));
[~, S] = rsvd_version3(made(80, 70, values), 7, 4, 0, 1);
assert(norm(diag(S) - values(7:-1:1)) > 1e-6);
end

function test_the_blocked_qb()
A = made(70, 50, 0.5 .^ (0:49), 1i);
[Q, B] = randpbQB(A, 2, 1, 4, 3);
near(Q' * Q, eye(12));
near(B, Q' * A);
assert(max(true_values(A - Q * B)) < 2 * 0.5^12);
end

function test_make_matrix1()
for S = {diag([3, 2, 1]), sparse(diag([1, -4, 0])), 2.5, diag([2i, 1]), eye(6)}
    values = true_values(S{1});
    M = make_matrix1(8, 6, S{1}, '', false);
    assert(isequal(size(M), [8, 6]));
    near(true_values(M), [values; zeros(6 - numel(values), 1)]);
end
assert(~isequal(make_matrix1(8, 6, S{1}), M));
end

function test_make_matrix1_saves_only_if_asked()
file = [tempname(), ' It''s.mat'];
make_matrix1(5, 4, eye(2), file, 0);
assert(~isfile(file));
M = make_matrix1(5, 4, diag([2, 1]), file, 1);
saved = load(file);
delete(file);
assert(isequal(saved.M, M) && isequal(saved.S, diag([2, 1])));
end

function test_mistakes_in_the_five()
A = ones(9, 7);
raises('usage', 'takes (A,k,kstep,q,s),', @() rsvd_version3(A, 2));
raises('invalidRank', 'k = 0', @() rsvd_version3(A, 0, 2, 1, 1));
raises('invalidOption', 'kstep = 0', @() rsvd_version3(A, 2, 0, 1, 1));
raises('invalidRank', 'k = 8 exceeds 7', @() rsvd_version1(A, 8, 2, 1, 1));
raises('invalidRank', 'kstep*nstep = 8 exceeds 7', @() randpbQB(A, 1, 1, 4, 2));
for S = {[1, 2], ones(2), eye(5), NaN, [], 'S', {1}}
    raises('invalidMatrix', 'Pass diag(values)', @() make_matrix1(5, 4, S{1}));
end
raises('invalidOption', 'm = 0', @() make_matrix1(0, 4, 1));
raises('invalidOption', 'file is no name', @() make_matrix1(5, 4, 1, [], true));
end

function test_the_arguments_of_svds_and_lansvd_point_to_them()
A = ones(9, 7);
opts = struct('tol', 1e-8);
for words = {'call rsvd_svds', 'rsvdpack path --dropin', '''Accuracy'''}
    raises('unknownOption', words{1}, @() rsvd_low_rank_svd(A, 2, 'L'));
    raises('unknownOption', words{1}, @() rsvd_low_rank_svd(A, 2, 'largest', opts));
    raises('unknownOption', words{1}, @() rsvd_low_rank_svd(A, 2, 'Seed', 1, 'MaxIterations', 9));
    raises('invalidOption', words{1}, @() rsvd_low_rank_svd(A, 2, opts));
end
raises('invalidOption', 'Method = ''l''', @() rsvd_low_rank_svd(A, 2, 'Method', 'L'));
end

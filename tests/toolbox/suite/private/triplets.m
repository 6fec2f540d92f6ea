function triplets(A, U, S, V, values)
%TRIPLETS   Assert that U, S and V are converged singular triplets of A, with these VALUES.

k = numel(values);
scale = max(true_values(A));
assert(isequal([size(U), size(S), size(V)], [size(A, 1), k, k, k, size(A, 2), k]));
assert(norm(S - diag(values)) <= 1e-12 * scale, 'The values are off.');
near(U' * U, eye(k));
near(V' * V, eye(k));
residuals = max(vecnorm(A * V - U * S, 2, 1), vecnorm(A' * U - V * S, 2, 1));
assert(all(residuals <= 2e-8 * values(:)' + 1e-13 * scale), 'The residuals are too large.');
end

function varargout = id_blockrand_decomp_fixed_rank_or_prec(varargin)
%ID_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC   Column ID from a blocked QB.
%   [I,T,frank] = ID_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC(A,k,p,TOL,kstep,q,s)
%   returns a permutation I of 1:n, as a column, and T (k-by-(n-k)), such that
%   A(:,I) ~ A(:,I(1:k))*[eye(k) T]. frank is the rank that was used. No argument
%   has a default.
%     k       the rank, or 0 or less to let TOL choose it
%     p       columns sampled beyond k; 10 is usual
%     TOL     if k <= 0, the bound on the absolute Frobenius error; otherwise ignored
%     kstep   columns in a block
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%
%   Example:
%     A = hilb(100);
%     [I,T,frank] = id_blockrand_decomp_fixed_rank_or_prec(A,0,10,1e-4,4,2,1);
%     k = size(T,1);
%     assert(norm(A(:,I) - A(:,I(1:k))*[eye(k) T]) < 1e-3)
%
%   See also RSVD_COLUMN_ID, ID_DECOMP_FIXED_RANK_OR_PREC.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

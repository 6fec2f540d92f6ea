function varargout = id_two_sided_blockrand_decomp_fixed_rank_or_prec(varargin)
%ID_TWO_SIDED_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC   Two-sided ID from a blocked QB.
%   [Icol,Irow,T,S,frank] = ...
%       ID_TWO_SIDED_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC(A,k,p,TOL,kstep,q,s)
%   returns permutations Icol of 1:n and Irow of 1:m, as columns, T (k-by-(n-k)) and
%   S (k-by-(m-k)), such that
%   A(Irow,Icol) ~ [eye(k); S']*A(Irow(1:k),Icol(1:k))*[eye(k) T]. frank is the rank
%   that was used. No argument has a default.
%     k       the rank, or 0 or less to let TOL choose it
%     p       columns sampled beyond k; 10 is usual
%     TOL     if k <= 0, the bound on the absolute Frobenius error; otherwise ignored
%     kstep   columns in a block
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%
%   Example:
%     A = hilb(100);
%     [Icol,Irow,T,S,frank] = ...
%         id_two_sided_blockrand_decomp_fixed_rank_or_prec(A,0,10,1e-4,4,2,1);
%     k = size(T,1);
%     core = A(Irow(1:k),Icol(1:k));
%     assert(norm(A(Irow,Icol) - [eye(k); S']*core*[eye(k) T]) < 1e-3)
%
%   See also RSVD_TWO_SIDED_ID, ID_TWO_SIDED_DECOMP_FIXED_RANK_OR_PREC.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

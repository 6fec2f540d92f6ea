function varargout = cur_blockrand_decomp_fixed_rank_or_prec(varargin)
%CUR_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC   CUR from a blocked QB.
%   [C,U,R,frank] = CUR_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC(A,k,p,TOL,kstep,q,s)
%   returns k columns C of A, k rows R of A and a k-by-k U, such that A ~ C*U*R.
%   frank is the rank that was used. No argument has a default.
%     k       the rank, or 0 or less to let TOL choose it
%     p       columns sampled beyond k; 10 is usual
%     TOL     if k <= 0, the bound on the absolute Frobenius error; otherwise ignored
%     kstep   columns in a block
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%
%   Example:
%     A = hilb(100);
%     [C,U,R,frank] = cur_blockrand_decomp_fixed_rank_or_prec(A,0,10,1e-4,4,2,1);
%     assert(norm(A - C*U*R) < 1e-3)
%
%   See also RSVD_CUR, CUR_DECOMP_FIXED_RANK_OR_PREC.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

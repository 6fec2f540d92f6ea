function varargout = cur_rand_decomp_fixed_rank(varargin)
%CUR_RAND_DECOMP_FIXED_RANK   CUR from one random sketch.
%   [C,U,R] = CUR_RAND_DECOMP_FIXED_RANK(A,k,p,q,s)
%   returns k columns C of A, k rows R of A and a k-by-k U, such that A ~ C*U*R. No
%   argument has a default.
%     k       the rank
%     p       columns sampled beyond k; 10 is usual
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%
%   Example:
%     A = hilb(100);
%     [C,U,R] = cur_rand_decomp_fixed_rank(A,8,10,2,1);
%     assert(norm(A - C*U*R) < 1e-3)
%
%   See also RSVD_CUR, CUR_BLOCKRAND_DECOMP_FIXED_RANK_OR_PREC.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

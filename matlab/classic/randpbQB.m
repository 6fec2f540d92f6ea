function varargout = randpbQB(varargin)
%RANDPBQB   Blocked QB factorization with power iterations.
%   [Q,B] = RANDPBQB(A,q,s,kstep,nstep)
%   returns Q with kstep*nstep orthonormal columns and B = Q'*A, such that A ~ Q*B.
%   No argument has a default.
%     q       power iterations; 2 is usual
%     s       checked, but without effect: orthonormalization is automatic. Pass 1
%     kstep   columns in a block
%     nstep   the number of blocks
%
%   Example:
%     A = hilb(100);
%     [Q,B] = randpbQB(A,2,1,4,2);
%     assert(norm(A - Q*B) < 1e-3)
%
%   See also RSVD_QB, RSVD_VERSION3.

[varargout{1:max(nargout, 1)}] = call_classic(mfilename(), varargin{:});
end

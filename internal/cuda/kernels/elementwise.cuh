// Ops in which each element of the output stands alone.

#define UNARY(name, expression) \
  OP(name) {                    \
    const double* in = s.in(0); \
    double* out = s.out();      \
    EACH(i, s.sizes[0]) {       \
      const double x = in[i];   \
      out[i] = expression;      \
    }                           \
  }

UNARY(copy, x)
UNARY(affine, s.params[0] * x + s.params[1])
UNARY(exp, exp(x))
UNARY(log, log(x))
UNARY(sqrt, sqrt(x))
UNARY(sin, sin(x))
UNARY(cos, cos(x))
UNARY(pow, pow(x, s.params[0]))
UNARY(at_least, larger(x, s.params[0]))
UNARY(above, x > s.params[0] ? 1.0 : 0.0)
UNARY(log_normal_cdf, log_cdf(x))
UNARY(log_normal_cdf_slope, log_cdf_slope(x))
UNARY(log_normal_excess, log_excess(x))
UNARY(log_normal_excess_slope, log_excess_slope(x))

// repeated indexes a matrix of the given shape, whose axes of size one repeat.
static __device__ int repeated(const int* shape, int row, int column) {
  return (shape[0] == 1 ? 0 : row * shape[1]) + (shape[1] == 1 ? 0 : column);
}

#define BINARY(name, symbol)                                                       \
  OP(name) {                                                                       \
    const double *a = s.in(0), *b = s.in(1);                                       \
    double* out = s.out();                                                         \
    EACH(i, s.sizes[0] * s.sizes[1]) {                                             \
      const int r = i / s.sizes[1], c = i % s.sizes[1];                            \
      out[i] = a[repeated(s.sizes + 2, r, c)] symbol b[repeated(s.sizes + 4, r, c)]; \
    }                                                                              \
  }

BINARY(add, +)
BINARY(sub, -)
BINARY(mul, *)
BINARY(div, /)

OP(repeat_to) {
  const int columns = s.sizes[1];
  const double* x = s.in(0);
  double* out = s.out();
  EACH(i, s.sizes[0] * columns) out[i] = x[repeated(s.sizes + 2, i / columns, i % columns)];
}

OP(pad) {
  const int offset = s.sizes[0], count = s.sizes[1];
  const double* x = s.in(0);
  double* out = s.out();
  EACH(i, s.sizes[2]) out[i] = i >= offset && i < offset + count ? x[i - offset] : 0;
}

OP(transpose) {
  const int rows = s.sizes[0], columns = s.sizes[1];
  const double* x = s.in(0);
  double* out = s.out();
  EACH(i, rows * columns) out[i] = x[i % rows * columns + i / rows];
}

OP(scale_saved) {
  const int width = s.sizes[2];
  const double *saved = s.in(0) + s.sizes[0], *scales = s.in(1);
  double* out = s.out();
  EACH(i, s.sizes[1] * width) out[i] = scales[i / width] * saved[i];
}

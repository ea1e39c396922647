/** The value brought into [0, modulus). A modulus of 0 means none. */
export function wrapPositive(value: number, modulus: number): number {
  if (modulus === 0) return value;
  const rest = value % modulus;
  const wrapped = rest < 0 ? rest + modulus : rest + 0;
  return wrapped === modulus ? 0 : wrapped;
}

/** The value brought into ±modulus/2, which is how a residual must wrap (eq. 10a). A modulus of 0 means none. */
export function wrapCentred(value: number, modulus: number): number {
  return modulus === 0 ? value : value - modulus * Math.round(value / modulus);
}

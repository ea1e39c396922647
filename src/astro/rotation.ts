import { dot, type Vector3 } from "./vector.ts";

/** The rows of a matrix that gives a vector's components on other axes. */
export type Rotation = readonly [Vector3, Vector3, Vector3];

/** The axes turned anticlockwise about one of them: R1, R2 and R3 of the textbooks. */
export function axesTurned(axis: "x" | "y" | "z", angleRad: number): Rotation {
  const cos = Math.cos(angleRad), sin = Math.sin(angleRad);
  if (axis === "x") return [[1, 0, 0], [0, cos, sin], [0, -sin, cos]];
  return axis === "y" ? [[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]] : [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]];
}

export function rotate([x, y, z]: Rotation, vector: Vector3): Vector3 {
  return [dot(x, vector), dot(y, vector), dot(z, vector)];
}

export function inverse([x, y, z]: Rotation): Rotation {
  return [[x[0], y[0], z[0]], [x[1], y[1], z[1]], [x[2], y[2], z[2]]];
}

/** The matrix product, so the last is applied first. */
export function product(...rotations: readonly Rotation[]): Rotation {
  return rotations.reduce(([x, y, z], right) => {
    const columns = inverse(right);
    return [rotate(columns, x), rotate(columns, y), rotate(columns, z)];
  });
}

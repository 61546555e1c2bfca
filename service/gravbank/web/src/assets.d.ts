// What the bundler makes of imports that are not TypeScript.

declare module "*.css";
declare module "swagger-ui-dist/swagger-ui-bundle.js" {
  export default function swaggerUi(options: Record<string, unknown>): void;
}
declare module "world-atlas/*" {
  /** Where the file is, relative to the bundle. */
  const path: string;
  export default path;
}

export * as Device from "./Device.js"

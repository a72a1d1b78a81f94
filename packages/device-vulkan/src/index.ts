export * as DeviceVulkan from "./DeviceVulkan.js"

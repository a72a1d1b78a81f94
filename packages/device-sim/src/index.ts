export * as DeviceSim from "./DeviceSim.js"
export * as Profiles from "./Profiles.js"

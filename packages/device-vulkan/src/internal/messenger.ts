/**
 * Receives the validation layer's messages.
 *
 * The layer may call back from a thread of its own, holding a lock, while the main thread is inside a Vulkan call that
 * needs that lock. koffi runs a callback on the thread that registered it, so one registered on the main thread would
 * deadlock. This one lives in a worker that does nothing else, and so is always free to answer.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { once } from "node:events"
import { createRequire } from "node:module"
import { MessageChannel, receiveMessageOnPort, Worker } from "node:worker_threads"
import type { ValidationMessage } from "../shapes/connection.js"
import * as Vk from "./constants.js"
import { KoffiNotFound } from "../Errors.js"
import type { Ffi } from "./ffi.js"

export interface Messenger {
  /** A `PFN_vkDebugUtilsMessengerCallbackEXT`, which any thread may call. */
  readonly callback: bigint
  /** Hands over the messages that have arrived. */
  readonly deliver: () => void
  /** How many errors have been reported. */
  readonly errors: () => number
  /** From now on an error does not stop its call: a leak must not keep the device from being destroyed. */
  readonly letCallsThrough: () => void
}

/** The cells of the memory that the two threads share. */
const cell = { messages: 0, errors: 1, letThrough: 2 }

/** Text and not a file, so that it survives any bundler. Answering 1 keeps the wrong call from the driver. */
const workerSource = `
const { parentPort, workerData } = require("node:worker_threads")
const { cell, errorBit, idOffset, koffiPath, port, shared, textOffset } = workerData
const koffi = require(koffiPath)
const prototype = koffi.proto("__stdcall", null, "uint32_t", ["uint32_t", "uint32_t", "void *", "void *"])
const callback = koffi.register((severity, _types, data) => {
  const isError = (severity & errorBit) !== 0
  port.postMessage({
    severity: isError ? "error" : "warning",
    id: koffi.decode(data, idOffset, "str") ?? "",
    text: koffi.decode(data, textOffset, "str") ?? ""
  })
  if (isError) Atomics.add(shared, cell.errors, 1)
  Atomics.add(shared, cell.messages, 1)
  return isError && Atomics.load(shared, cell.letThrough) === 0 ? 1 : 0
}, koffi.pointer(prototype))
parentPort.once("message", () => koffi.unregister(callback))
parentPort.postMessage(callback)
`

export const makeMessenger = (
  ffi: Ffi,
  onMessage: (message: ValidationMessage) => void
): Effect.Effect<Messenger, KoffiNotFound, Scope.Scope> => {
  const handOver = (message: ValidationMessage): void => {
    try {
      onMessage(message)
    } catch (cause) {
      // Thrown from here, it would lose the result of the Vulkan call that has just returned.
      process.emitWarning(`onMessage threw ${String(cause)} on the validation message: ${message.text}`)
    }
  }

  const start = async (): Promise<Messenger & { readonly stop: () => Promise<void> }> => {
    const shared = new Int32Array(new SharedArrayBuffer(12))
    const { port1: inbox, port2: port } = new MessageChannel()
    const { pMessage, pMessageIdName } = ffi.type("VkDebugUtilsMessengerCallbackDataEXT").members!
    const worker = new Worker(workerSource, {
      eval: true,
      execArgv: [],
      transferList: [port],
      workerData: {
        cell,
        errorBit: Vk.DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        idOffset: pMessageIdName!.offset,
        textOffset: pMessage!.offset,
        koffiPath: createRequire(import.meta.url).resolve("koffi"),
        port,
        shared
      }
    })
    const [callback] = await once(worker, "message")
    worker.unref()
    inbox.on("message", handOver).unref()

    let seen = 0
    const deliver = (): void => {
      const posted = Atomics.load(shared, cell.messages)
      if (posted === seen) return
      seen = posted
      for (let next; (next = receiveMessageOnPort(inbox)) !== undefined;) handOver(next.message)
    }
    return {
      callback,
      deliver,
      errors: () => Atomics.load(shared, cell.errors),
      letCallsThrough: () => void Atomics.store(shared, cell.letThrough, 1),
      stop: async () => {
        deliver()
        inbox.close()
        worker.ref()
        worker.postMessage("stop")
        await once(worker, "exit")
      }
    }
  }

  return Effect.acquireRelease(
    Effect.tryPromise({
      try: start,
      catch: (cause) => new KoffiNotFound({ reason: `a worker thread could not load it: ${String(cause)}` })
    }),
    (messenger) => Effect.promise(messenger.stop)
  )
}

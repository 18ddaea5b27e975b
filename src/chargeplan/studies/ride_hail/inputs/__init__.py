"""The stages that do not depend on the battery: trips, travel times, fleets, and the fuel mix."""
